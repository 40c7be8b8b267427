// Has the ports and the framing of a core of two transmitters and 32 samples, and estimates
// nothing. The file fault.hex in the working folder picks a way to misbehave.
module stub (
    input clk,
    input rst,
    input [31:0] s_axis_tdata,
    input s_axis_tlast,
    input s_axis_tuser,
    input [7:0] s_axis_tid,
    input s_axis_tvalid,
    output s_axis_tready,
    input [31:0] s_pilot_tdata,
    input s_pilot_tlast,
    input s_pilot_tvalid,
    output s_pilot_tready,
    output [191:0] m_axis_tdata,
    output m_axis_tlast,
    output m_axis_tvalid,
    input m_axis_tready
);
  localparam HANG = 1, DROPS_VALID = 2, CHANGES_DATA = 3, X_DATA = 4, WAITS_FOR_READY = 5;
  localparam EXTRA_BEAT = 6, FINISH = 7, X_READY = 8, LOOP = 9;
  reg [3:0] chosen[0:0];
  initial $readmemh("fault.hex", chosen);
  wire [3:0] fault = chosen[0];

  reg [1:0] owed;
  reg [7:0] antenna, count, ticks;
  reg [31:0] sum;
  reg misframed, spinning;
  wire [31:0] gain = fault == X_DATA ? 32'bx : fault == CHANGES_DATA ? {24'd0, ticks} : 32'd0;
  wire [7:0] link = {7'd0, owed == 1};

  assign s_axis_tready = fault == X_READY ? 1'bx : owed == 0;
  assign s_pilot_tready = owed == 0 && count == 0;
  assign m_axis_tdata = {64'd0, antenna, link, 4'd0, misframed, 11'd0, 32'd0, gain, sum};
  assign m_axis_tlast = owed == 1;
  assign m_axis_tvalid = owed != 0 && fault != HANG && (fault != DROPS_VALID || ticks[0])
      && (fault != WAITS_FOR_READY || m_axis_tready);

  always @(posedge clk) begin
    ticks <= ticks + 1;
    if (m_axis_tvalid && m_axis_tready) owed <= owed - 1;
    if (s_axis_tvalid && s_axis_tready) begin
      sum <= (count == 0 ? 0 : sum) + s_axis_tdata;
      count <= s_axis_tlast ? 0 : count + 1;
      antenna <= s_axis_tid;
      misframed <= count != 31;
      if (s_axis_tlast) owed <= fault == EXTRA_BEAT ? 3 : 2;
      if (fault == FINISH) $finish;
`ifndef VERILATOR
      spinning = fault == LOOP;
      while (spinning) spinning = 1;
`endif
    end
    if (rst) {owed, count, ticks} <= 0;
  end
endmodule
