"""A base for blocks that run a host in a thread for as long as their graph runs."""

import atexit
import threading

from oac_blocks.blocks.base import fail, gr
from oac_blocks.blocks.queue_source import QueueSource


class HostedBlock(gr.hier_block2):
    """The base of blocks that run a whole host in a thread, for as long as their graph runs.

    It has one output for each of `dtypes`; any may be left open. It runs once. With a `sink`,
    it has an input too, which leads there.

    The streams end when the host does. The host is stopped, and waited for, when one of them is.
    """

    def __init__(self, *dtypes: type, sink: gr.basic_block | None = None) -> None:
        from gnuradio import blocks

        self._sources = [QueueSource(dtype, self._begin, self._halt) for dtype in dtypes]
        sizes = [source.output_signature().sizeof_stream_item(0) for source in self._sources]
        outputs = gr.io_signature.makev(len(sizes), len(sizes), sizes)
        size = sink.input_signature().sizeof_stream_item(0) if sink else 0
        ports = int(sink is not None)
        super().__init__(type(self).__name__, gr.io_signature(ports, ports, size), outputs)
        if sink:
            self.connect(self, sink)
        for port, source in enumerate(self._sources):
            self.connect(source, (self, port))
            self.connect(source, blocks.null_sink(sizes[port]))
        self._stop, self._starting = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def serve(self) -> None:
        """Do the host's work, until its end or until `self._stop` is set."""
        raise NotImplementedError

    def _begin(self) -> None:
        with self._starting:
            if self._thread.ident is None:
                # A program that ends without stopping its graph must leave the radio silent too.
                atexit.register(self._halt)
                self._thread.start()

    def _run(self) -> None:
        try:
            self.serve()
        except KeyboardInterrupt:
            pass  # how a host answers `_stop`
        except Exception as error:
            fail(self, error)
        finally:
            atexit.unregister(self._halt)
            for source in self._sources:
                source.end()

    def _halt(self) -> None:
        self._stop.set()
        for source in self._sources:
            source.close()
        self._thread.join()
