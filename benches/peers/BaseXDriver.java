import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.basex.core.Context;
import org.basex.core.cmd.CreateDB;
import org.basex.core.cmd.Set;
import org.basex.io.serial.Serializer;
import org.basex.query.QueryProcessor;
import org.basex.query.iter.Iter;
import org.basex.query.value.item.Item;
import org.basex.util.Prop;

/** BaseX, on a main-memory database with its default text and attribute indexes. */
final class BaseXDriver extends Driver {
    private final Context context = new Context(false);
    private Path query;
    private Map<String, String> variables;

    public static void main(String[] args) throws Exception {
        var driver = new BaseXDriver();
        new Set("MAINMEM", true).execute(driver.context);
        new Set("CHOP", false).execute(driver.context);
        new Set("INTPARSE", true).execute(driver.context);
        new Set("SERIALIZER", "indent=no").execute(driver.context);
        driver.serve(args[0], "BaseX " + Prop.VERSION);
    }

    /** BaseX builds its indexes here, so even its first run has them. */
    @Override
    void load(String file) throws Exception {
        new CreateDB("auction", file).execute(context);
    }

    @Override
    void prepare(Path query, Map<String, String> variables) {
        this.query = query;
        this.variables = variables;
    }

    @Override
    long run(OutputStream output) throws Exception {
        try (var processor = new QueryProcessor(Files.readString(query), query.toString(), context)) {
            for (var variable : variables.entrySet()) {
                processor.bind(variable.getKey(), variable.getValue());
            }
            processor.parse();
            // BaseX optimises anew for each run and evaluates much of the query while it does, so that is timed.
            long started = System.nanoTime();
            Iter items = processor.iter();
            try (Serializer serializer = processor.getSerializer(output)) {
                for (Item item; (item = items.next()) != null; ) {
                    serializer.serialize(item);
                }
            }
            return System.nanoTime() - started;
        }
    }
}
