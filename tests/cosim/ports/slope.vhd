-- A behavioural estimator of one transmitter with a constant pilot: the slope of the phase.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

package words is
  subtype sample is signed(13 downto 0);
end;

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use ieee.math_real.all;
use work.words.all;

entity Slope is
  generic (Length : positive := 4; Bits : positive := 8);
  port (
    Clk, Reset_N, Enable : in std_logic;
    Mode : in unsigned(1 downto 0);
    I, Q : in sample;
    Done : out std_logic;
    Step : out signed(Bits - 1 downto 0)
  );
end;

architecture behaviour of Slope is
begin
  process (Clk)
    variable n : natural;
    variable angle, first, sum : real;
  begin
    if rising_edge(Clk) then
      if Reset_N = '0' then
        n := 0;
        Done <= '0';
      elsif Enable = '1' and Mode = 2 then
        angle := arctan(real(to_integer(Q)), real(to_integer(I)) + 1.0e-6) / math_2_pi;
        if n = 0 then
          first := angle;
          sum := 0.0;
        end if;
        sum := sum + (real(n) - real(Length - 1) / 2.0) * (angle - first - round(angle - first));
        n := (n + 1) mod Length;
        Done <= '1' when n = 0 else '0';
        Step <= to_signed(integer(sum * 12.0 / real(Length ** 3 - Length) * 2.0 ** Bits), Bits);
      end if;
    end if;
  end process;
end;
