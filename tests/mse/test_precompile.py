from mse.cli import main
from mse.compiler.cache import cache_root


def test_compile_takes_an_assessment_through_a_run_a_fit_and_advice(capsys, monkeypatch):
    advised = []
    monkeypatch.setattr("mse.precompile.advise", lambda fit, **options: advised.append(fit))
    assert main(["compile", "standard", "--workers", "1"]) == 0
    assert [fit.config["assessment"]["_target_"].rpartition(".")[2] for fit in advised] == ["Overlap"]
    printed = capsys.readouterr()
    assert "assessment=standard: compiled" in printed.err
    assert str(cache_root()) in printed.out
    assert main(["compile", "standart"]) == 2
