import java.io.ByteArrayOutputStream;
import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import javax.xml.transform.stream.StreamSource;
import net.sf.saxon.s9api.ItemType;
import net.sf.saxon.s9api.Processor;
import net.sf.saxon.s9api.QName;
import net.sf.saxon.s9api.XdmAtomicValue;

/** XSLT on Saxon-HE for Java. compare_xslt.py describes the arguments. */
final class SaxonXslt {
    /** The first runs are mostly the JIT compiler's, so there are this many even if they take longer than asked. */
    private static final int MIN_RUNS = 3;

    public static void main(String[] args) throws Exception {
        var processor = new Processor(false);
        var stylesheet = processor.newXsltCompiler().compile(new StreamSource(new File(args[0])));
        var builder = processor.newDocumentBuilder();
        builder.setWhitespaceStrippingPolicy(stylesheet.getWhitespaceStrippingPolicy());
        var source = builder.build(new File(args[1]));
        var output = new ByteArrayOutputStream();
        long end = System.nanoTime() + (long) (Double.parseDouble(args[3]) * 1e9), fastest = Long.MAX_VALUE;
        for (int runs = 0; runs < MIN_RUNS || System.nanoTime() < end; runs++) {
            output.reset();
            long started = System.nanoTime();
            var transformer = stylesheet.load();
            for (int i = 4; i < args.length; i += 2) {
                transformer.setParameter(new QName(args[i]), new XdmAtomicValue(args[i + 1], ItemType.UNTYPED_ATOMIC));
            }
            transformer.setInitialContextNode(source);
            transformer.setDestination(processor.newSerializer(output));
            transformer.transform();
            fastest = Math.min(fastest, System.nanoTime() - started);
        }
        Files.write(Path.of(args[2]), output.toByteArray());
        System.err.println("\nrun: " + fastest / 1e6 + " ms");
    }
}
