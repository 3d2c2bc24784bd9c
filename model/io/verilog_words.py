"""Words that cannot name a port of a Verilog module in the common tools."""

_SYSTEMVERILOG = """
    accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before begin bind
    bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class clocking cmos config
    const constraint context continue cover covergroup coverpoint cross deassign default defparam design disable
    dist do edge else end endcase endchecker endclass endclocking endconfig endfunction endgenerate endgroup
    endinterface endmodule endpackage endprimitive endprogram endproperty endsequence endspecify endtable endtask
    enum event eventually expect export extends extern final first_match for force foreach forever fork forkjoin
    function generate genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import
    incdir include initial inout input inside instance int integer interconnect interface intersect join join_any
    join_none large let liblist library local localparam logic longint macromodule matches medium modport module
    nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed
    parameter pmos posedge primitive priority program property protected pull0 pull1 pulldown pullup
    pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg
    reject_on release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime
    s_until s_until_with scalared sequence shortint shortreal showcancelled signed small soft solve specify
    specparam static string strong strong0 strong1 struct super supply0 supply1 sync_accept_on sync_reject_on table
    tagged task this throughout time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg
    type typedef union unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait
    wait_order wand weak weak0 weak1 while wildcard wire with within wor xnor xor
"""
# Verilator turns ports into members of a C++ class.
_CPP = """
    alignas alignof and_eq asm atomic_cancel atomic_commit atomic_noexcept auto bitand bitor bool catch char
    char16_t char32_t char8_t co_await co_return co_yield compl concept const_cast consteval constexpr constinit
    decltype delete double dynamic_cast explicit false float friend goto inline long mutable namespace noexcept
    not_eq nullptr operator or_eq override private public register reinterpret_cast requires short sizeof
    static_assert static_cast switch synchronized template thread_local throw transaction_safe
    transaction_safe_dynamic true try typeid typename using volatile wchar_t xor_eq
"""
# Built-in classes of SystemVerilog, and names from the libraries of C++ and SystemC, which Verilator reserves too.
_LIBRARIES = """
    NULL abort bit_vector cdecl complex const_iterator const_reference deque far huge interrupt iterator list
    mailbox map multimap multiset near pascal priority_queue process queue randomize reference sc_clock sc_in
    sc_inout sc_out sc_signal semaphore sensitive sensitive_neg sensitive_pos set stack std type_info uint16_t
    uint32_t uint8_t vector wreal
"""

RESERVED = frozenset((_SYSTEMVERILOG + _CPP + _LIBRARIES).split())
