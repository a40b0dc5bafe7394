"""The whole study of booths.py, from files, with a stored file standing in for the field work."""

import tempfile
from pathlib import Path

from osar_env import Study
from osar_env.data import read_observations

HERE = Path(__file__).parent

if __name__ == "__main__":
    uncollected = {
        source: read_observations(HERE / "observations.csv", column)[50:]
        for source, column in (("arrivals", "gap"), ("service", "service"))
    }
    with tempfile.TemporaryDirectory() as folder:
        study = Study.start(Path(folder) / "booths.json", f"{HERE / 'booths.py'}:problem")
        while batch := study.ask():
            for source, count in batch.observations.items():
                study.tell_observations(source, uncollected[source][:count], again=True)
                uncollected[source] = uncollected[source][count:]
            study.run()
        report = study.report()
    print(f"Open {report.recommendation} booths. Confidence {report.confidence:.1%},", end=" ")
    print(f"limited by {report.limited_by}.")
