"""The floors are held by import-linter; this looks inside them."""

import grimp
import networkx as nx

# A class, and a helper or two whose type hints name it.
MOST_FILES_IN_A_CIRCLE = 3


def test_no_circle_of_imports_is_large_even_with_type_hints():
    package = grimp.build_graph("propagule", cache_dir=None, exclude_type_checking_imports=False)
    imports = nx.DiGraph(
        {module: package.find_modules_directly_imported_by(module) for module in package.modules}
    )
    assert imports.number_of_edges() > len(imports) > 100
    circles = nx.strongly_connected_components(imports)
    assert [sorted(files) for files in circles if len(files) > MOST_FILES_IN_A_CIRCLE] == []
