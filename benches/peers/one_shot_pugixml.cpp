// Loads each file and prints the number that an XPath expression gives for it: one_shot_pugixml XPATH FILE...
#include <cstdio>
#include <pugixml.hpp>

int main(int argc, char **argv) {
    if (argc < 3) return 2;
    pugi::xpath_query query(argv[1]);
    for (int i = 2; i < argc; i++) {
        pugi::xml_document document;
        if (!document.load_file(argv[i])) return 1;
        std::printf("%.17g\n", query.evaluate_number(document));
    }
}
