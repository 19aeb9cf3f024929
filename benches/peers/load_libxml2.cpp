// Times reading and parsing a file with libxml2, then prints its number of elements.
#include <chrono>
#include <cstdio>
#include <libxml/parser.h>
#include <libxml/xpath.h>

int main(int argc, char **argv) {
    if (argc != 2) return 2;
    xmlInitParser();
    auto started = std::chrono::steady_clock::now();
    xmlDoc *document = xmlReadFile(argv[1], nullptr, XML_PARSE_COMPACT | XML_PARSE_NONET);
    std::chrono::duration<double, std::milli> time = std::chrono::steady_clock::now() - started;
    if (!document) return 1;
    std::fprintf(stderr, "load: %.3f ms\n", time.count());
    std::printf("%.0f\n", xmlXPathEval(BAD_CAST "count(/descendant::*)", xmlXPathNewContext(document))->floatval);
}
