import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;

/** The request loop that the Java peers share. drivers.py describes the protocol. */
abstract class Driver {
    private final ByteArrayOutputStream output = new ByteArrayOutputStream();
    private String file;

    /** Loads the document, in place of any earlier copy. */
    abstract void load(String file) throws Exception;

    abstract void prepare(Path query, Map<String, String> variables) throws Exception;

    /** Evaluates and serializes the prepared query, and returns the nanoseconds that took. */
    abstract long run(OutputStream output) throws Exception;

    final void serve(String file, String version) throws Exception {
        this.file = file;
        load(file);
        reply("ok", version + " on Java " + System.getProperty("java.version"));
        var requests = new BufferedReader(new InputStreamReader(System.in, UTF_8));
        for (String line; (line = requests.readLine()) != null; ) {
            try {
                reply("ok", handle(line.split("\t")));
            } catch (Exception | StackOverflowError | OutOfMemoryError error) {
                reply("error", error.getMessage() == null ? error.toString() : error.getMessage());
            }
        }
    }

    private String handle(String[] fields) throws Exception {
        switch (fields[0]) {
            case "prepare":
                var variables = new HashMap<String, String>();
                for (int i = 2; i < fields.length; i += 2) {
                    variables.put(fields[i], fields[i + 1]);
                }
                prepare(Path.of(fields[1]), variables);
                return "";
            case "reload":
                load(file);
                // The garbage of loading is not the next query's to collect.
                System.gc();
                return "";
            case "run":
                output.reset();
                return Long.toString(run(output));
            case "answer":
                return output.toString(UTF_8);
            default:
                throw new IllegalArgumentException("unknown request " + fields[0]);
        }
    }

    private static void reply(String status, String text) throws IOException {
        byte[] bytes = text.getBytes(UTF_8);
        System.out.print(status + " " + bytes.length + "\n");
        System.out.write(bytes);
        System.out.flush();
    }
}
