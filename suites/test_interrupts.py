"""Each interrupt may restart a worker, so the quick tests try fewer."""

from tests.env import test_vector


def test_200_interrupts(request):
    test_vector.test_a_reset_restores_it_after_an_interrupt_at_any_moment(request, 200)
