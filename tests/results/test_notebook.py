"""What a real Jupyter kernel shows."""

import nbformat
from nbclient import NotebookClient

# Each cell, with the number of pictures that it must show. None imports matplotlib.
CELLS = {
    "import streamseg\nxs = [1, 2, 1, 9, 8, 9]\nresult = streamseg.segment(xs)\nresult.plot()": 1,
    "axes = result.plot()": 1,
    "streamseg.segment([(x, -x) for x in xs], 2).plot()": 1,
    "streamseg.plot.save('saved.png', result, xs)": 0,
    "result": 0,
}


def test_a_plot_appears_once_and_a_result_is_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    for folder in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):  # so that no setting of the user's counts
        monkeypatch.setenv(folder, str(tmp_path))
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in CELLS])
    NotebookClient(notebook, timeout=120).execute()

    shown = [[output.get("data", {}) for output in cell.outputs] for cell in notebook.cells]
    assert [sum("image/png" in data for data in cell) for cell in shown] == list(CELLS.values())
    assert "<table" in shown[-1][0]["text/html"]
