"""Plots the federated example's accuracy by round."""

from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from oac import Summary


def plot_accuracy(path: Path, air: list[float], exact: list[float], summary: Summary) -> None:
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    for name, accuracies, style in (
        ("Over the air", air, "C0.-"),
        ("Exact averaging", exact, "k--"),
    ):
        percent = [100 * accuracy for accuracy in accuracies]
        label = f"{name}: ends at {percent[-1]:.1f} %"
        axes.plot(range(1, len(percent) + 1), percent, style, label=label, linewidth=1.2)
    facts = ["Emulated" if summary.emulated else "From radios", f"{summary.nodes} nodes"]
    if summary.measured_noise:
        facts.append(f"measured SNR {summary.measured_noise.snr_db:.1f} dB")
    axes.set(
        title=f"Federated learning on handwritten digits\n{', '.join(facts)}",
        xlabel="Round",
        ylabel="Test accuracy (%)",
        ylim=(None, 100),
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=120)
