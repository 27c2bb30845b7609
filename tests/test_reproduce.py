from reproduce import reproduce


def test_it_prints_the_papers_beside_ours_and_draws_their_figures(tmp_path, capsys):
    reproduce(tmp_path, replicates=200)
    printed = capsys.readouterr().out
    assert "2.627 / 2.677 !" in printed and "robust_tb: 0 of 564 differ" in printed
    assert "0.146 / 0.1345 !" in printed and "ours is -14.069" in printed
    assert len(list(tmp_path.glob("*.png"))) == 4
