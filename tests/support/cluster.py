"""Three Apache Kafka nodes as one cluster, set up as the operator's guide says."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from models.errors import TrueupError
from stream.broker.client import run
from stream.broker.connection import Connection
from stream.broker.embedded import HOST
from tests.support.brokers import KafkaNode, quiet_port
from tests.support.pipeline import until

NODES = 3


class Cluster(ExitStack):
    """Each node is a broker and a controller. `with` starts and kills them."""

    def __init__(self, folder):
        super().__init__()
        controllers = {number: f"{HOST}:{quiet_port()}" for number in range(1, NODES + 1)}
        self.nodes = [
            KafkaNode(
                folder / f"node-{number}",
                f"node.id={number}",
                f"listeners=PLAINTEXT://{HOST}:{{port}},CONTROLLER://{controller}",
                "controller.quorum.voters=" + ",".join(f"{each}@{place}" for each, place in controllers.items()),
                f"offsets.topic.replication.factor={NODES}",
                "min.insync.replicas=2",
            )
            for number, controller in controllers.items()
        ]
        self.address = ",".join(node.address for node in self.nodes)

    def __enter__(self):
        with ExitStack() as stack:
            for node in self.nodes:
                stack.callback(node.kill)
            self.start(self.nodes)
            self.push(stack.pop_all())
        return self

    def start(self, nodes):
        """Side by side, as none answers without a quorum. Returns once every partition has all its replicas."""
        with ThreadPoolExecutor(NODES) as threads:
            list(threads.map(KafkaNode.start, nodes))
        until(self._is_whole, "three replicas of every partition to be in sync")

    def _is_whole(self):
        async def ask(kafka):
            brokers, topics = (await kafka.admin.describe_cluster())["brokers"], await kafka.admin.describe_topics()
            in_sync = [partition["isr"] for topic in topics for partition in topic["partitions"]]
            return all(len(each) == NODES for each in (brokers, *in_sync))

        try:
            return run(Connection(self.address), ask)
        except TrueupError:
            return False
