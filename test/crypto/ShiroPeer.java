import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import org.apache.shiro.authc.credential.DefaultPasswordService;
import org.apache.shiro.codec.Base64;
import org.apache.shiro.codec.Hex;
import org.apache.shiro.crypto.AesCipherService;
import org.apache.shiro.crypto.hash.DefaultHashService;
import org.apache.shiro.util.ByteSource;

/** Answers each line of tab-separated fields with one line, using Apache Shiro 1. */
public class ShiroPeer {
    public static void main(String[] args) throws Exception {
        BufferedReader in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        for (String line = in.readLine(); line != null; line = in.readLine()) {
            System.out.println(answer(line.split("\t", -1)));
        }
    }

    static Object answer(String[] fields) {
        switch (fields[0]) {
            case "hash":
                return passwords(fields[1]).encryptPassword(fields[2]);
            case "verify":
                return passwords(fields[1]).passwordsMatch(fields[2], fields[3]);
            case "encrypt":
                return new AesCipherService().encrypt(Hex.decode(fields[1]), Hex.decode(fields[2])).toHex();
            case "decrypt":
                return new AesCipherService().decrypt(Hex.decode(fields[1]), Hex.decode(fields[2])).toHex();
            case "base64":
                try {
                    return Hex.encodeToString(Base64.decode(fields[1]));
                } catch (ArrayIndexOutOfBoundsException e) {
                    return "throws";
                }
            default:
                throw new IllegalArgumentException(fields[0]);
        }
    }

    static DefaultPasswordService passwords(String privateSalt) {
        DefaultPasswordService service = new DefaultPasswordService();
        if (!privateSalt.isEmpty()) {
            ((DefaultHashService) service.getHashService()).setPrivateSalt(ByteSource.Util.bytes(privateSalt));
        }
        return service;
    }
}
