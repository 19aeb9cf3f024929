import java.io.File;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.Map;
import net.sf.saxon.s9api.Processor;
import net.sf.saxon.s9api.QName;
import net.sf.saxon.s9api.Serializer;
import net.sf.saxon.s9api.XQueryEvaluator;
import net.sf.saxon.s9api.XQueryExecutable;
import net.sf.saxon.s9api.XdmAtomicValue;
import net.sf.saxon.s9api.XdmNode;

/** Saxon-HE for Java, on its default tiny tree. */
final class SaxonDriver extends Driver {
    private final Processor processor = new Processor(false);
    private XdmNode document;
    private XQueryExecutable executable;
    private Map<String, String> variables;

    public static void main(String[] args) throws Exception {
        var driver = new SaxonDriver();
        driver.serve(args[0], "Saxon-HE " + driver.processor.getSaxonProductVersion());
    }

    @Override
    void load(String file) throws Exception {
        document = processor.newDocumentBuilder().build(new File(file));
    }

    @Override
    void prepare(Path query, Map<String, String> variables) throws Exception {
        this.variables = variables;
        executable = processor.newXQueryCompiler().compile(query.toFile());
    }

    @Override
    long run(OutputStream output) throws Exception {
        long started = System.nanoTime();
        XQueryEvaluator evaluator = executable.load();
        evaluator.setContextItem(document);
        variables.forEach((name, value) -> evaluator.setExternalVariable(new QName(name), new XdmAtomicValue(value)));
        Serializer serializer = processor.newSerializer(output);
        serializer.setOutputProperty(Serializer.Property.OMIT_XML_DECLARATION, "yes");
        serializer.setOutputProperty(Serializer.Property.INDENT, "no");
        evaluator.run(serializer);
        return System.nanoTime() - started;
    }
}
