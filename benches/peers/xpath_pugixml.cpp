// Times each expression, compiled once, on a loaded document. The answer is a number, or a count of nodes.
#include "repeat.hpp"
#include <pugixml.hpp>

int main(int argc, char **argv) {
    pugi::xml_document document;
    if (argc < 2 || !document.load_file(argv[1], pugi::parse_default | pugi::parse_ws_pcdata)) return 1;
    for (int i = 2; i < argc; i++) {
        pugi::xpath_query query(argv[i]);
        bool gives_nodes = query.return_type() == pugi::xpath_type_node_set;
        report_fastest([&] {
            return gives_nodes ? double(query.evaluate_node_set(document).size()) : query.evaluate_number(document);
        });
    }
}
