//! Holds the terminal while `top` runs: takes keys from it, redraws it, and always gives it back.

use std::io::{self, Stdout};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ratatui::Terminal;
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use ratatui::crossterm::{cursor, execute, terminal};

use super::board::Board;
use super::view::{Movement, Viewer};
use crate::os::interrupt;
use crate::os::sync::lock;

const REDRAW_INTERVAL: Duration = Duration::from_millis(200);
/// tcpdump prints a line as it starts, so for this long each drawing starts from an empty screen.
const STARTING_TIME: Duration = Duration::from_millis(1500);

static IS_HELD: AtomicBool = AtomicBool::new(false);

/// What the reader and the screen share.
pub(super) struct SharedBoard {
    pub board: Mutex<Board>,
    /// Set by whichever of the two wants to end.
    is_over: AtomicBool,
}

impl SharedBoard {
    pub fn new(board: Board) -> Self {
        Self { board: Mutex::new(board), is_over: AtomicBool::new(false) }
    }

    pub fn is_over(&self) -> bool {
        self.is_over.load(Ordering::Relaxed)
    }

    pub fn end(&self) {
        self.is_over.store(true, Ordering::Relaxed);
    }
}

/// Whether there is a terminal to take keys from, as standard input brings the data.
pub(super) fn has_keyboard() -> bool {
    cfg!(not(unix)) || std::fs::File::open("/dev/tty").is_ok()
}

/// Whether another program has turned off the echo, as `sudo tcpdump` does to ask for a password.
#[cfg(unix)]
fn is_password_asked() -> bool {
    use rustix::termios::{LocalModes, tcgetattr};
    let modes = tcgetattr(io::stdout()).map(|settings| settings.local_modes);
    modes.is_ok_and(|modes| modes.contains(LocalModes::ICANON) && !modes.contains(LocalModes::ECHO))
}

#[cfg(not(unix))]
fn is_password_asked() -> bool {
    false
}

fn give_back() {
    if IS_HELD.swap(false, Ordering::SeqCst) {
        _ = execute!(io::stdout(), terminal::LeaveAlternateScreen, cursor::Show);
        _ = terminal::disable_raw_mode();
    }
}

/// Shows the board until the user quits, or the reader ends it. Then ends the input.
pub(super) fn show(shared: &SharedBoard, has_colour: bool) -> io::Result<()> {
    std::thread::sleep(REDRAW_INTERVAL);
    while is_password_asked() && !shared.is_over() {
        std::thread::sleep(REDRAW_INTERVAL);
    }
    if shared.is_over() {
        return Ok(());
    }
    interrupt::run_before_exit(give_back);
    let usual_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        give_back();
        usual_hook(panic);
    }));
    IS_HELD.store(true, Ordering::SeqCst);
    let outcome = terminal::enable_raw_mode()
        .and_then(|()| execute!(io::stdout(), terminal::EnterAlternateScreen))
        .and_then(|()| Terminal::new(CrosstermBackend::new(io::stdout())))
        .and_then(|mut screen| follow(&mut screen, shared, Viewer::new(has_colour)));
    give_back();
    shared.end();
    interrupt::end_input();
    outcome
}

fn follow(
    screen: &mut Terminal<CrosstermBackend<Stdout>>,
    shared: &SharedBoard,
    mut viewer: Viewer,
) -> io::Result<()> {
    let (started_at, mut is_spoilt) = (Instant::now(), true);
    while !shared.is_over() && !interrupt::has_come() {
        if std::mem::take(&mut is_spoilt) || started_at.elapsed() < STARTING_TIME {
            screen.resize(screen.size()?.into())?;
        }
        // The board is free again before anything is written, so a slow terminal holds up no input.
        screen.draw(|frame| viewer.draw(frame, &lock(&shared.board)))?;
        if !event::poll(REDRAW_INTERVAL)? {
            continue;
        }
        let Event::Key(KeyEvent { code, modifiers, kind: KeyEventKind::Press, .. }) =
            event::read()?
        else {
            continue;
        };
        let movement = match (code, modifiers.contains(KeyModifiers::CONTROL)) {
            (KeyCode::Char('q' | 'Q'), false) => break,
            (KeyCode::Char('c'), true) => {
                interrupt::pass_on_ctrl_c();
                break;
            }
            (KeyCode::Char('l'), true) => {
                is_spoilt = true;
                continue;
            }
            (KeyCode::Up | KeyCode::Char('k'), _) => Movement::Up,
            (KeyCode::Down | KeyCode::Char('j'), _) => Movement::Down,
            (KeyCode::Enter | KeyCode::Right, _) => Movement::Open,
            (KeyCode::Left | KeyCode::Esc | KeyCode::Backspace, _) => Movement::Back,
            _ => continue,
        };
        viewer.make(movement, &lock(&shared.board));
    }
    Ok(())
}
