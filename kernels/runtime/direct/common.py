"""What the direct backends of the CPU and of CUDA share. Their code holds no length and no address."""

from tpr.kernels.runtime import keeping
from tpr.kernels.runtime.backend import Backend
from tpr.kernels.runtime.direct.library import Library
from tpr.kernels.runtime.forking import if_imported
from tpr.kernels.runtime.run import Run


class DirectBackend(Backend):
    always_kept = 1 << 17
    is_direct = keeps_rows = runs_side_by_side = True

    def __init__(self, library: Library) -> None:
        super().__init__()
        self.library = library

    def room_for(self, size: int) -> int:
        return size + size // 8 + 64

    def end(self, run: Run) -> None:
        super().end(run)
        keeping.give_back(run)

    def release(self) -> None:
        keeping.forget_all(self)
        self.drop_idle()
        if client := if_imported("tpr.kernels.runtime.direct.client"):
            client.stop_idle()
