"""Each view, by the name that a policy's file has for it."""

from .base import View
from .compact import CompactView
from .plain import PlainView
from .wide import AdvisedWideView, WideView

LAYOUTS: dict[str, type[View]] = {
    view.layout: view for view in (CompactView, PlainView, WideView, AdvisedWideView)
}
