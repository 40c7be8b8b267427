from sagesync.hdl.sage.channel_divide import ChannelDivide, ChannelTurn
from sagesync.model.arith.fast.cordic import rotate
from sagesync.model.arith.fast.divider import divide
from sagesync.model.arith.fast.quantiser import quantise
from sagesync.model.arith.quantiser import shift
from sagesync.model.sage.fast.parameters import make_parameters
from sagesync.model.sage.fixed.lane import CORDIC_GUARD


def test_the_channel_divide(drive, words, config):
    plan = make_parameters(config)
    for total, energy in zip(words(21, 6, 2), abs(words(21, 6)) + 1, strict=True):
        block = ChannelDivide(config)
        inputs = [(block.start, 0, [1, 0]), (block.sum, 0, [total]), (block.energy, 0, [energy])]
        gain, overflow = drive(block, block.latency + 1, inputs, [block.gain, block.overflow])
        (re, over_re), (im, over_im) = (divide(part, energy, plan.gain) for part in total)
        assert (gain[-1], overflow[-1]) == ((re, im), (over_re | over_im) != 0)


def test_the_turn_to_the_first_sample(drive, words, config):
    plan = make_parameters(config)
    for gain, phase in zip(words(18, 6, 2), words(plan.offset_width, 6), strict=True):
        block = ChannelTurn(config)
        inputs = [(block.start, 0, [1, 0]), (block.gain, 0, [gain]), (block.phase, 0, [phase])]
        channel, done = drive(block, block.latency + 1, inputs, [block.channel, block.done])
        angle = shift(phase, plan.angle_bits - plan.offset_width)
        turned = rotate(*gain << CORDIC_GUARD, angle, plan.angle_bits, plan.program, False)
        assert channel[-1] == tuple(quantise(part, plan.channel)[0] for part in turned[:2])
        assert done == [0] * block.latency + [1]
