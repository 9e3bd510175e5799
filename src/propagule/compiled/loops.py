"""The machine code of one pass over patches and lanes that applies several formulas in turn."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

from llvmlite import ir

from propagule.compiled.entry_points import WORD, Forms, Value, Writer
from propagule.compiled.fingerprints import Function

_NUMBER, _FLAG = ir.DoubleType(), ir.IntType(1)
# A pass of this many formulas has registers to spare.
SHORT_PASS = 2


class Access(NamedTuple):
    """How a pass reaches an operand: a number at a time, a column at a time, or whole."""

    part: Literal["number", "column", "whole"]
    # NumPy's code for the element, or the form of what is handed over whole.
    form: str | Forms
    by_patch: bool = False
    by_lane: bool = False


class Assignment(NamedTuple):
    """One formula's result and arguments, as places in the pass's list of operands."""

    out: int
    inputs: tuple[int, ...]
    guarded: bool


class Loop(NamedTuple):
    """All that decides a pass's code, apart from its formulas.

    Its block holds a flag that a guard was broken; the numbers of patches and of lanes; the span's
    address; each operand (an address, with a length and a stride for a column); each guard's ends.
    """

    operands: tuple[Access, ...]
    assignments: tuple[Assignment, ...]
    patches: Literal["one", "all", "span"]
    has_lanes: bool
    # Whether what is written overlaps no other operand, which lets the loop vectorise.
    apart: bool
    # The operands whose results anybody reads afterwards.
    stored: tuple[int, ...]


def write_loop(loop: Loop, formulas: Sequence[Function], writer: Writer) -> None:
    """Write the pass."""
    builder = writer.builder
    broken, patches, lanes, span = (
        writer.place(),
        writer.word(),
        writer.word(),
        writer.pointer("i8"),
    )
    first, last = WORD(0), patches if loop.patches == "all" else WORD(1)
    if loop.patches == "span":
        first, last = builder.load(span), builder.load(builder.gep(span, [WORD(1)]))
    passed, kinds = [broken, first, last, lanes if loop.has_lanes else WORD(1)], []
    for access in loop.operands:
        if isinstance(access.form, str):
            passed.append(writer.pointer(access.form))
            passed += [writer.word() for _ in range(2 * (access.part == "column"))]
        else:
            whole = writer.unpack(access.form)
            passed.append(whole.code)
            kinds.append(whole.kind)
    guards = sum(assignment.guarded for assignment in loop.assignments)
    passed += [builder.bitcast(writer.word(), _NUMBER) for _ in range(2 * guards)]
    with writer.inner_function(passed, apart=loop.apart) as received:
        _Body(loop, writer, iter(received), iter(kinds)).write(formulas)


class _Body:
    def __init__(
        self, loop: Loop, writer: Writer, received: Iterator[Any], kinds: Iterator[Any]
    ) -> None:
        self.loop, self.writer, self.builder = loop, writer, writer.builder
        self.broken, self.first, self.last, self.lanes = (next(received) for _ in range(4))
        self.addresses, self.columns = dict[int, Any](), dict[int, tuple[Any, Any]]()
        self.wholes: dict[int, Value] = {}
        for operand, access in enumerate(loop.operands):
            if access.part == "whole":
                self.wholes[operand] = Value(next(received), next(kinds))
                continue
            self.addresses[operand] = next(received)
            if access.part == "column":
                self.columns[operand] = next(received), next(received)
        self.limits = received

    def write(self, formulas: Sequence[Function]) -> None:
        builder, inside = self.builder, self.builder.alloca(_FLAG)
        builder.store(_FLAG(1), inside)
        shared = dict(self.wholes)
        for operand in self.addresses:
            access = self.loop.operands[operand]
            if not (access.by_patch or access.by_lane):
                shared[operand] = self._read(operand, WORD(0), WORD(0))
        with self._each(self.first, self.last) as patch, self._each(WORD(0), self.lanes) as lane:
            values = dict(shared)
            for formula, (out, inputs, guarded) in zip(
                formulas, self.loop.assignments, strict=True
            ):
                for operand in inputs:
                    if operand not in values:
                        values[operand] = self._read(operand, patch, lane)
                element = str(self.loop.operands[out].form)
                values[out] = self.writer.call(formula, [values[x] for x in inputs], element)
                for comparison in (">=", "<=") * guarded:
                    holds = builder.fcmp_ordered(comparison, values[out].code, next(self.limits))
                    builder.store(builder.and_(builder.load(inside), holds), inside)
            # Last, so that a formula that raises leaves its patch for Python to try again.
            for operand in self.loop.stored:
                builder.store(values[operand].code, self._place(operand, patch, lane))
        with builder.if_then(builder.not_(builder.load(inside)), likely=False):
            builder.store(WORD(1), self.broken)
            builder.ret(WORD(0))

    def _place(self, operand: int, patch: Any, lane: Any) -> Any:
        access, builder = self.loop.operands[operand], self.builder
        index = patch if access.by_patch else WORD(0)
        if access.by_lane:
            index = builder.add(builder.mul(index, self.lanes), lane)
        return builder.gep(self.addresses[operand], [index], inbounds=True)

    def _read(self, operand: int, patch: Any, lane: Any) -> Value:
        element, place = str(self.loop.operands[operand].form), self._place(operand, patch, lane)
        if operand not in self.columns:
            return self.writer.load(element, place)
        length, stride = self.columns[operand]
        return self.writer.array(element, place, [length], [stride], "A")

    @contextmanager
    def _each(self, first: Any, last: Any) -> Iterator[Any]:
        builder, before = self.builder, self.builder.block
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        index = builder.phi(WORD)
        index.add_incoming(first, before)
        builder.cbranch(builder.icmp_signed("<", index, last), body, after)
        builder.position_at_end(body)
        yield index
        index.add_incoming(builder.add(index, WORD(1), flags=["nsw"]), builder.block)
        back = builder.branch(test)
        if len(self.loop.assignments) > SHORT_PASS:
            back.set_metadata("llvm.loop", _two_vectors_at_a_time(builder.module))
        builder.position_at_end(after)


def _two_vectors_at_a_time(module: Any) -> Any:
    """More copies of a long loop's body spill out of the registers, and are slow to compile."""
    hint = module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(2)])
    # A loop's description must begin with itself.
    description = module.add_metadata([module.get_unique_name("loop"), hint])
    description.operands = (description, hint)
    return description
