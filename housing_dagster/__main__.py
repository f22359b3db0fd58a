from housing_dagster.cli.app import app

app(prog_name="housing")
