"""The steps that `run`, `solute`, `debye` and `powder` share, since each of them makes a `Result`."""

from argparse import ArgumentParser, Namespace

from .._input.trajectory import Trajectory
from .._probes import Probe
from .._results.result import Result
from .._samples.calculation import Calculation, accepted_labels
from .inputs import add_input_arguments, load_from_arguments
from .outputs import add_output_arguments, check_against_run, check_outputs
from .probes import add_probe_arguments, probe_from_arguments
from .q_values import add_q_arguments
from .running import add_running_arguments, report_stream, running


def add_curve_arguments(parser: ArgumentParser, sample: str, default_q: str) -> None:
    add_input_arguments(parser)
    add_output_arguments(parser, sample)
    add_probe_arguments(parser)
    add_q_arguments(parser, default_q)
    add_running_arguments(parser)


def opened(args: Namespace, sample: str, has_distances: bool) -> tuple[Trajectory, Probe]:
    """Checks the outputs first, since reading may take a while."""
    probe = probe_from_arguments(args)
    check_outputs(args)
    check_against_run(args, sample, has_distances)
    return load_from_arguments(args, accept=accepted_labels(probe)), probe


def computed(calculation: Calculation, args: Namespace) -> Result:
    with running(calculation, args, report_stream(args)) as executor:
        return calculation.run(executor, args.checkpoint, args.progress)
