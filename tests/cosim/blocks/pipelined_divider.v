// The channel divide of paper-2x1, written from its datasheet. Where sagesync's divider iterates on
// two's complement words, this one works on magnitudes, in a pipeline that takes an operation in
// every cycle. It has no strobes and no reset, and its latency is 23 cycles.
module pipelined_divider #(
    parameter TRUNCATE = 0
) (
    input clock,
    input signed [22:0] num_re, num_im,
    input [21:0] den,
    output signed [17:0] h_re, h_im,
    output overflow
);
  wire over_re, over_im;
  assign overflow = over_re | over_im;
  divide_part #(TRUNCATE) re (clock, num_re, den, h_re, over_re);
  divide_part #(TRUNCATE) im (clock, num_im, den, h_im, over_im);
endmodule

module divide_part #(
    parameter TRUNCATE = 0
) (
    input clock,
    input signed [22:0] num,
    input [21:0] den,
    output reg signed [17:0] h,
    output reg over
);
  // The top bit of the quotient is set for every ratio of 8 or more, which all saturate.
  localparam BITS = 20;
  reg [41:0] rest[0:BITS];
  reg [21:0] divisor[0:BITS];
  reg [BITS-1:0] quotient[0:BITS];
  reg [BITS:0] negative;
  wire [22:0] magnitude = num < 0 ? -num : num;
  wire [42:0] twice = {rest[BITS], 1'b0};
  wire up = twice > divisor[BITS] || (twice == divisor[BITS] && quotient[BITS][0]);
  reg [BITS:0] rounded;
  reg minus, too_low;
  integer k;

  always @(posedge clock) begin
    rest[0] <= {magnitude, 16'd0};
    divisor[0] <= den == 0 ? 22'd1 : den;
    quotient[0] <= 0;
    negative <= {negative[BITS-1:0], num < 0};
    for (k = 0; k < BITS; k = k + 1) begin
      divisor[k+1] <= divisor[k];
      if (rest[k] >= {20'd0, divisor[k]} << (BITS - 1 - k)) begin
        rest[k+1] <= rest[k] - ({20'd0, divisor[k]} << (BITS - 1 - k));
        quotient[k+1] <= {quotient[k][BITS-2:0], 1'b1};
      end else begin
        rest[k+1] <= rest[k];
        quotient[k+1] <= {quotient[k][BITS-2:0], 1'b0};
      end
    end
    rounded <= quotient[BITS] + (up && TRUNCATE == 0);
    minus <= negative[BITS];
    too_low <= quotient[BITS] + (rest[BITS] != 0) > 131072;
    if (minus) h <= rounded > 131072 ? -131072 : -rounded;
    else h <= rounded > 131071 ? 131071 : rounded;
    over <= minus ? too_low : rounded > 131071;
  end
endmodule
