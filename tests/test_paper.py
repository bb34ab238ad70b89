import bgwp_sym as bg


def test_table_1_marks_the_cells_that_differ():
    table = bg.paper.table1()
    assert all(row.fgfp < row.cdf < row.smop for row in table) and len(table) == 12
    assert [sum(row.differs[column] for row in table) for column in range(3)] == [0, 10, 1]
    assert repr(table).split("\n\n")[0].count(" *") == 11
    assert max(abs(float(row.cdf) - float(row.printed[1])) for row in table) < 0.00225
