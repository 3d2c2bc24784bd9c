import pytest
from onnx_models import Sketch, read

from bnlkit.model.networks.tensors import Tensor


@pytest.mark.parametrize("batch", [1, "batch", 5])
def test_a_network_keeps_the_tensors_of_one_row(batch):
    s = Sketch(batch, 2, 3)
    first, second = s.Relu(s.x), s.MatMul(s.input(batch, 4), s.w(4, 2))
    network = read(s.model([first, second]))
    assert network.input_tensors == (Tensor("x0", (1, 2, 3), "fp32"), Tensor("x1", (1, 4), "fp32"))
    assert network.output_tensors == (Tensor(first, (1, 2, 3)), Tensor(second, (1, 2)))
