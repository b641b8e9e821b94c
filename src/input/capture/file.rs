//! The packets of a pcap or pcapng file.

use pcap_parser::Block;

/// No capture tool writes a longer packet, or a longer block of any kind.
const LONGEST_BLOCK: usize = 16 << 20;
const SHORTEST_BLOCK: usize = 12;
const MOST_INTERFACES: usize = 65_536;
const SECTION: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];
const NANOS: i128 = 1_000_000_000;

pub(crate) fn is_capture(head: &[u8]) -> bool {
    let Some(&magic) = head.first_chunk() else { return false };
    let is_pcap = |magic| matches!(magic, 0xa1b2_c3d4 | 0xa1b2_3c4d | 0xa1b2_cd34_u32);
    is_pcap(u32::from_le_bytes(magic))
        || is_pcap(u32::from_be_bytes(magic))
        || magic == SECTION && matches!(head.get(8), None | Some(0x1a | 0x4d))
}

pub(crate) struct Packet<'a> {
    pub link_type: u16,
    /// Nanoseconds since the Unix epoch.
    pub time: Option<i64>,
    pub bytes: &'a [u8],
}

pub(crate) enum BlockError {
    /// The block takes at least this many bytes.
    Incomplete(usize),
    Invalid(String),
}

struct Interface {
    link_type: u16,
    ticks_a_second: u64,
    seconds_offset: i64,
}

#[derive(Default)]
enum Layout {
    #[default]
    Unknown,
    Pcap(pcap_parser::PcapHeader),
    Pcapng {
        is_big_endian: bool,
        interfaces: Vec<Interface>,
    },
}

#[derive(Default)]
pub(crate) struct CaptureFile(Layout);

type Parsed<'a> = Result<(usize, Option<Packet<'a>>), BlockError>;

fn length_at(bytes: &[u8], at: usize, is_big_endian: bool) -> Result<usize, BlockError> {
    let field = bytes.get(at..).and_then(<[u8]>::first_chunk);
    let &field = field.ok_or(BlockError::Incomplete(at + 4))?;
    match if is_big_endian { u32::from_be_bytes(field) } else { u32::from_le_bytes(field) } as usize
    {
        length @ ..=LONGEST_BLOCK => Ok(length),
        length => Err(BlockError::Invalid(format!("a packet or block claims {length} bytes"))),
    }
}

impl CaptureFile {
    /// Reads the block at the start of `bytes`. Returns its length, and its packet if it is one.
    #[inline]
    pub fn next_block<'a>(&mut self, bytes: &'a [u8]) -> Parsed<'a> {
        match &self.0 {
            Layout::Pcap(header) if !is_capture(bytes) => pcap_packet(header, bytes),
            Layout::Pcapng { .. } => self.pcapng_block(bytes),
            _ if bytes.starts_with(&SECTION) => self.pcapng_block(bytes),
            // A second header is where `cat` joined two files.
            _ => match pcap_parser::parse_pcap_header(bytes) {
                Ok((rest, header)) => {
                    self.0 = Layout::Pcap(header);
                    Ok((bytes.len() - rest.len(), None))
                }
                Err(_) if bytes.len() < 24 => Err(BlockError::Incomplete(24)),
                Err(_) => Err(BlockError::Invalid("expected a pcap or pcapng header".into())),
            },
        }
    }

    fn pcapng_block<'a>(&mut self, bytes: &'a [u8]) -> Parsed<'a> {
        if bytes.starts_with(&SECTION) {
            let is_big_endian = *bytes.get(8).ok_or(BlockError::Incomplete(12))? == 0x1a;
            self.0 = Layout::Pcapng { is_big_endian, interfaces: Vec::new() };
        }
        let invalid = |problem: &str| BlockError::Invalid(problem.into());
        let Layout::Pcapng { is_big_endian, interfaces } = &mut self.0 else {
            return Err(invalid("expected a pcapng section"));
        };
        let length = length_at(bytes, 4, *is_big_endian)?;
        if length < SHORTEST_BLOCK {
            return Err(invalid("a pcapng block is shorter than its own type and lengths"));
        }
        let whole = bytes.get(..length).ok_or(BlockError::Incomplete(length))?;
        let parse =
            if *is_big_endian { pcap_parser::parse_block_be } else { pcap_parser::parse_block_le };
        let (_, block) = parse(whole).map_err(|_| invalid("a pcapng block is malformed"))?;
        let (interface, ticks, data, captured) = match block {
            Block::EnhancedPacket(packet) => {
                let ticks = u64::from(packet.ts_high) << 32 | u64::from(packet.ts_low);
                (packet.if_id, Some(ticks), packet.data, packet.caplen)
            }
            Block::SimplePacket(packet) => (0, None, packet.data, packet.origlen),
            Block::InterfaceDescription(described) if interfaces.len() < MOST_INTERFACES => {
                interfaces.push(Interface {
                    link_type: described.linktype.0 as u16,
                    ticks_a_second: ticks_a_second(described.if_tsresol),
                    seconds_offset: described.ts_offset(),
                });
                return Ok((length, None));
            }
            _ => return Ok((length, None)),
        };
        let interface = (interfaces.get(interface as usize))
            .ok_or_else(|| invalid("a packet names an interface that was never described"))?;
        let time = ticks.and_then(|ticks| {
            let nanos = i128::from(ticks) * NANOS / i128::from(interface.ticks_a_second);
            (nanos + i128::from(interface.seconds_offset) * NANOS).try_into().ok()
        });
        let bytes = &data[..data.len().min(captured as usize)];
        Ok((length, Some(Packet { link_type: interface.link_type, time, bytes })))
    }
}

/// The top bit chooses between a power of two and a power of ten.
fn ticks_a_second(resolution: u8) -> u64 {
    let base: u64 = if resolution & 0x80 == 0 { 10 } else { 2 };
    base.saturating_pow((resolution & 0x7f).into())
}

#[inline]
fn pcap_packet<'a>(header: &pcap_parser::PcapHeader, bytes: &'a [u8]) -> Parsed<'a> {
    let captured = length_at(bytes, 8, header.is_bigendian())?;
    let (parsed, header_length) = if header.is_modified_format() {
        (pcap_parser::parse_pcap_frame_modified(bytes), 24)
    } else if header.is_bigendian() {
        (pcap_parser::parse_pcap_frame_be(bytes), 16)
    } else {
        (pcap_parser::parse_pcap_frame(bytes), 16)
    };
    let (rest, packet) = parsed.map_err(|_| BlockError::Incomplete(header_length + captured))?;
    let tick = if header.is_nanosecond_precision() { 1 } else { 1000 };
    let time = i64::from(packet.ts_sec) * NANOS as i64 + i64::from(packet.ts_usec) * tick;
    // The upper bits of the link type say whether frames end with a checksum.
    let link_type = header.network.0 as u16;
    Ok((bytes.len() - rest.len(), Some(Packet { link_type, time: Some(time), bytes: packet.data })))
}
