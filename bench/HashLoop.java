import java.lang.management.ManagementFactory;
import java.util.Arrays;
import org.apache.shiro.crypto.hash.SimpleHash;

/** Prints the median CPU time, in milliseconds, of Shiro's SHA-256 loop. */
public class HashLoop {
  public static void main(String[] args) {
    var threads = ManagementFactory.getThreadMXBean();
    double[] millis = new double[15];
    for (int round = -5; round < millis.length; round++) {
      long before = threads.getCurrentThreadCpuTime();
      new SimpleHash("SHA-256", "password", "salt", 500_000);
      if (round >= 0) millis[round] = (threads.getCurrentThreadCpuTime() - before) / 1e6;
    }
    Arrays.sort(millis);
    System.out.println(millis[millis.length / 2]);
  }
}
