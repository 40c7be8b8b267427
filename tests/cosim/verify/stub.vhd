-- The framing of stub.v in VHDL, with ports of several types. It estimates nothing.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity Stub is
  generic (Length : positive := 5);
  port (
    clk, rst : in std_logic;
    s_axis_tdata : in signed(31 downto 0);
    s_axis_tlast, s_axis_tuser, s_axis_tvalid : in std_logic;
    s_axis_tid : in unsigned(7 downto 0);
    s_axis_tready : out boolean;
    s_pilot_tdata : in std_logic_vector(31 downto 0);
    s_pilot_tlast, s_pilot_tvalid : in std_logic;
    s_pilot_tready : out std_logic;
    m_axis_tdata : out std_logic_vector(191 downto 0);
    m_axis_tlast, m_axis_tvalid : out std_logic;
    m_axis_tready : in boolean
  );
end;

architecture rtl of Stub is
  signal owed, count : natural;
  signal antenna : unsigned(7 downto 0);
  signal misframed : std_logic;
begin
  s_axis_tready <= owed = 0;
  s_pilot_tready <= '1' when owed = 0 and count = 0 else '0';
  m_axis_tvalid <= '1' when owed /= 0 else '0';
  m_axis_tlast <= '1' when owed = 1 else '0';
  m_axis_tdata <= 64x"0" & std_logic_vector(antenna) & 7x"0" & m_axis_tlast & x"0" & misframed & 107x"0";

  process (clk) begin
    if rising_edge(clk) then
      if owed /= 0 and m_axis_tready then
        owed <= owed - 1;
      elsif owed = 0 and s_axis_tvalid = '1' then
        count <= 0 when s_axis_tlast else count + 1;
        owed <= 2 when s_axis_tlast else 0;
        antenna <= s_axis_tid;
        misframed <= '0' when count = Length - 1 else '1';
      end if;
      if rst then
        owed <= 0;
        count <= 0;
      end if;
    end if;
  end process;
end;
