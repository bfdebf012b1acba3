"""A hot pipe in a long steel bar, whose top is cooled by air.

Replace this text with your own problem: the report shows it. How much heat does the pipe lose?
"""

from nusselt import Convection, Fixed, Heat, Material, Parameter, Run, scenario
from nusselt.geometries import shapes


# Each parameter has a default, an SI unit and a meaning. Change one with --set "radius=8 mm".
@scenario(
    radius=Parameter("10 mm", "m", "Radius of the pipe", above=0),
    k=Parameter(15, "W/(m K)", "Conductivity of the bar", above=0),
    h=Parameter(25, "W/(m^2 K)", "Film coefficient of the air", above=0),
    size=Parameter("4 mm", "m", "Cell size, which --converge refines", above=0),
)
def problem(run: Run) -> None:
    p = run.parameters  # in SI

    # Model. A shape's name becomes a boundary, as do the flat sides xmin, xmax, ymin and ymax.
    bar = shapes.Rectangle(("80 mm", "50 mm"))
    pipe = shapes.Disk(p.radius, centre=("30 mm", "25 mm"), name="pipe")
    mesh = shapes.build(bar - pipe, size=p.size)
    boundary = {  # a boundary that is left out is insulated
        "pipe": Fixed("80 degC"),
        "ymax": Convection(p.h, "20 degC"),
    }
    model = Heat(mesh, Material(k=p.k), boundary=boundary)

    # Solve. For a transient, give the material rho and cp and the model initial=, then use
    # state = run.transient(model, "10 min").final
    state = run.steady(model)

    # Answers: a name, a value in SI, the unit to show it in, and its meaning. With reference= it gets a verdict.
    run.quantity("heat_loss", state.heat_flow("pipe"), "W/m", "From the pipe, per metre of its length")
    run.quantity("coldest", state.temperature.min(), "degC", "The coldest point")


if __name__ == "__main__":
    problem.main()
