// One behavioural estimator behind three unlike sets of ports. It fits two transmitters, whose
// 16 pilot samples are all 1 and alternately 1 and -1, by Newton steps from zero offset.
module fit (
    input clk, clear, take,
    input signed [15:0] i, q,
    output logic done = 0,
    // Radians a sample times 2^24, and input words times 2^8 at the frame's centre. Link 0 is lowest.
    output logic [63:0] turn, re, im
);
  real xr[0:15], xi[0:15], w[0:1], hr[0:1], hi[0:1];
  real t, s, ar, ai, vr, vi, s0r, s0i, s1r, s1i, s2r, s2i;
  integer count = 0, n, step, k;

  always @(posedge clk) begin
    done <= 0;
    if (clear) count = 0;
    if (take) begin
      xr[count] = i;
      xi[count] = q;
      count = count + 1;
    end
    if (count == 16) begin
      for (k = 0; k < 2; k = k + 1) begin
        w[k] = 0; hr[k] = 0; hi[k] = 0;
      end
      for (step = 0; step < 12; step = step + 1) begin
        k = step % 2;
        s0r = 0; s0i = 0; s1r = 0; s1i = 0; s2r = 0; s2i = 0;
        for (n = 0; n < 16; n = n + 1) begin
          t = n - 7.5;
          s = k == 0 && n % 2 == 1 ? -1.0 : 1.0;
          ar = xr[n] - s * (hr[1-k] * $cos(w[1-k] * t) - hi[1-k] * $sin(w[1-k] * t));
          ai = xi[n] - s * (hr[1-k] * $sin(w[1-k] * t) + hi[1-k] * $cos(w[1-k] * t));
          s = k == 1 && n % 2 == 1 ? -1.0 : 1.0;
          vr = s * (ar * $cos(w[k] * t) + ai * $sin(w[k] * t));
          vi = s * (ai * $cos(w[k] * t) - ar * $sin(w[k] * t));
          s0r = s0r + vr; s1r = s1r + t * vr; s2r = s2r + t * t * vr;
          s0i = s0i + vi; s1i = s1i + t * vi; s2i = s2i + t * t * vi;
        end
        w[k] = w[k] + (s0r * s1i - s0i * s1r) / (s0r * s2r + s0i * s2i + 1e-9);
        hr[k] = s0r / 16;
        hi[k] = s0i / 16;
      end
      turn <= {$rtoi(w[1] * 16777216.0), $rtoi(w[0] * 16777216.0)};
      re <= {$rtoi(hr[1] * 256), $rtoi(hr[0] * 256)};
      im <= {$rtoi(hi[1] * 256), $rtoi(hi[0] * 256)};
      done <= 1;
      count = 0;
    end
  end
endmodule

// Packed I and Q with a start strobe, handshakes on both sides, and the last link first.
module serial #(parameter FORGETS_RESET = 0) (
    input aclk, areset, enable, sof, push,
    input [31:0] iq,
    output full,
    output logic have,
    input pop,
    output logic who,
    output eof,
    output [31:0] correction, h_re, h_im
);
  wire done;
  wire take = push && !full && enable;
  wire [63:0] turn, re, im;
  wire [15:0] i = {{4{iq[11]}}, iq[11:0]}, q = {{4{iq[27]}}, iq[27:16]};
  fit fit(aclk, areset || (sof && take), take, i, q, done, turn, re, im);
  assign full = done || have;
  assign eof = !who;
  assign correction = -turn[32*who+:32];
  assign h_re = re[32*who+:32];
  assign h_im = im[32*who+:32];
  initial {have, who} = 0;
  always @(posedge aclk)
    if (areset && !FORGETS_RESET) {have, who} <= 0;
    else if (done) {have, who} <= 2'b11;
    else if (have && pop) {have, who} <= {who, 1'b0};
endmodule

// No reset and no valid: it reads a converter in every third cycle, from the second after `go`.
module parallel (
    input clk, go,
    input [14:1] adc_i, adc_q,
    output logic finished = 1,
    output [63:0] turns
);
  logic [47:0] due = 0;
  wire done;
  wire [15:0] i = adc_i - 16'd8192, q = adc_q - 16'd8192;
  fit fit(clk, go, due[0], i, q, done, turns, , );
  always @(posedge clk) begin
    due <= go ? {16{3'b010}} : due >> 1;
    finished <= !go && (finished || done);
  end
endmodule

// Results that are right in one cycle only, three after the last sample.
module timed (
    input clk, rst_n, strobe_n,
    input [15:0] i, q,
    output logic [23:0] f0, f1, re0, re1, im0, im1
);
  wire done;
  wire [63:0] turn, re, im;
  logic due = 0;
  fit fit(clk, !rst_n, !strobe_n, i, q, done, turn, re, im);
  always @(posedge clk) begin
    due <= done;
    {f1, f0} <= due ? {turn[55:32], turn[23:0]} : 0;
    {re1, re0} <= due ? {re[55:32], re[23:0]} : 0;
    {im1, im0} <= due ? {-im[55:32], -im[23:0]} : 0;
  end
endmodule

// Results with a strobe, for frames that come at least five cycles apart.
module spaced (
    input clk, valid,
    input [15:0] i, q,
    output done,
    output [63:0] turn
);
  logic [3:0] deaf = 0;
  fit fit(clk, 1'b0, valid && !done && deaf == 0, i, q, done, turn, , );
  always @(posedge clk) deaf <= {deaf[2:0], done};
endmodule
