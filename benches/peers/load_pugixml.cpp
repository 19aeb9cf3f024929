// Times reading and parsing a file with pugixml, then prints its number of elements.
#include <chrono>
#include <cstdio>
#include <pugixml.hpp>

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    // By default pugixml drops nodes that the other engines keep.
    unsigned options = pugi::parse_default | pugi::parse_ws_pcdata | pugi::parse_comments | pugi::parse_pi;
    pugi::xml_document document;
    auto started = std::chrono::steady_clock::now();
    bool loaded = document.load_file(argv[1], options);
    std::chrono::duration<double, std::milli> time = std::chrono::steady_clock::now() - started;
    if (!loaded) return 1;
    std::fprintf(stderr, "load: %.3f ms\n", time.count());
    std::printf("%.0f\n", pugi::xpath_query("count(/descendant::*)").evaluate_number(document));
}
