// Times each expression, compiled once, on a loaded document. The answer is a number, or a count of nodes.
#include "repeat.hpp"
#include <libxml/parser.h>
#include <libxml/xpath.h>

int main(int argc, char **argv) {
    xmlDoc *document = argc > 1 ? xmlReadFile(argv[1], nullptr, XML_PARSE_COMPACT | XML_PARSE_NONET) : nullptr;
    if (!document) return 1;
    xmlXPathOrderDocElems(document);
    xmlXPathContext *context = xmlXPathNewContext(document);
    xmlXPathContextSetCache(context, 1, -1, 0);
    for (int i = 2; i < argc; i++) {
        xmlXPathCompExpr *expression = xmlXPathCompile(BAD_CAST argv[i]);
        report_fastest([&] {
            xmlXPathObject *result = xmlXPathCompiledEval(expression, context);
            double answer = result->type == XPATH_NODESET ? xmlXPathNodeSetGetLength(result->nodesetval) : result->floatval;
            xmlXPathFreeObject(result);
            return answer;
        });
    }
}
