"""`hinflow up`, `down` and `status`."""

from typing import Annotated

import typer

from hinflow.interfaces.cli.history import say_what_is_held
from hinflow.interfaces.cli.options import FormatOption, HomeOption


def up(
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="The UI's port. [default: 8080]")] = None,
    home: HomeOption = None,
) -> None:
    """Start Airflow's UI and scheduler, and Neo4j, on this machine only.

    They keep running until `hinflow down`. After a crash, `up` starts what is missing.

    \b
    Example:
      hinflow up --port 8081
    """
    from hinflow.base.state.home import Home
    from hinflow.graph.store.database.server import LocalNeo4j
    from hinflow.pipeline.services import stack
    from hinflow.pipeline.services.airflow_home import USER, password_file

    state = Home.of()
    stack.up(state, port)
    url = stack.airflow_url(state)
    print(f"Airflow   {url}  (user {USER}; the password is in {password_file(state)})")
    print(f"Explorer  {url}/plugin/hinflow-explorer")
    print(f"Reports   {url}/plugin/hinflow")
    server = LocalNeo4j(state.main.neo4j)
    if endpoint := server.endpoint():
        print(f"Neo4j     {endpoint.uri}  (user {endpoint.user}; the password is in {server.password_file})")
    print(f"Settings  {state.settings_file}")
    say_what_is_held()


def down(home: HomeOption = None) -> None:
    """Stop Airflow, Neo4j and any task that they left running."""
    from hinflow.base.state.home import Home
    from hinflow.pipeline.services import stack

    stack.down(Home.of())
    print("Everything is stopped.")
    say_what_is_held()


def status(form: FormatOption = None, home: HomeOption = None) -> None:
    """Show which services are running, and where."""
    import pyarrow as pa

    from hinflow.base.state.home import Home
    from hinflow.interfaces.cli.formats import chosen_format
    from hinflow.interfaces.cli.output import emit
    from hinflow.pipeline.services import stack

    rows = [
        {"service": service.name, "state": "running" if service.pid else "stopped"}
        | {"pid": service.pid, "address": service.address}
        for service in stack.status(Home.of())
    ]
    emit(pa.Table.from_pylist(rows), chosen_format(form, None), None)
