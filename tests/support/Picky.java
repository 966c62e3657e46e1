import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Forbids topic settings, as serverless clusters do. */
public class Picky implements CreateTopicPolicy {
    public void validate(RequestMetadata topic) {
        if (topic.topic().startsWith("__")) return;
        if (topic.numPartitions() != null && topic.numPartitions() > 5)
            throw new PolicyViolationException("At most 5 partitions.");
        for (String key : topic.configs().keySet())
            if (key.startsWith("segment.") || key.startsWith("min.")
                    || key.startsWith("unclean.") && topic.topic().startsWith("locked"))
                throw new PolicyViolationException("A setting is not allowed.");
    }

    public void configure(Map<String, ?> settings) {}

    public void close() {}
}
