"""Calls from one compiled function to another through its address, which shortens compiling.

For a direct call, numba copies the callee into the caller and optimises it all over again. The
risk's sum is large and the solver calls it through two layers, so that would compile it thrice.
"""

from typing import Any

import numba
from numba.extending import intrinsic

_addresses: dict[Any, int] = {}


def address_of(function: Any, *examples: Any) -> int:
    """The address of a compiled function's machine code, for arguments like `examples`.

    It holds in this process only. As with `compiled.entry_point`, a function has one version.
    """
    if function not in _addresses:
        signature = tuple(map(numba.typeof, examples))
        function.compile(signature)
        result = function.overloads[signature]
        _addresses[function] = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
    return _addresses[function]


@intrinsic
def call_at(_: Any, address: Any, arguments: Any, like: Any) -> Any:
    """In compiled code, call the function at `address` with a tuple of `arguments`.

    Nothing checks the types. The arguments must have those of the examples that gave the address,
    and the function's result must have that of `like`, whose value is ignored.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, argument_types = context.call_conv, list(arguments)
        function_type = convention.get_function_type(like, argument_types)
        function = builder.inttoptr(values[0], function_type.as_pointer())
        unpacked = [builder.extract_value(values[1], i) for i in range(len(argument_types))]
        status, result = convention.call_function(builder, function, like, argument_types, unpacked)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    return like(address, arguments, like), generate
