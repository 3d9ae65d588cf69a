import type { Run, RunEvent } from '../../../client/internal.ts';
import type { Report, WaitReport } from '../../../graph/report.ts';
import { endsTask, taskIdsIn } from '../../question-ids.ts';
import type { CommonFlags } from '../options.ts';
import { indent } from '../output/text.ts';
import { howToSignal, MOST_COMMANDS, signalCommands } from '../output/waits.ts';

/** Events begin at the run's start, and a signal may be there already, so a wait counts once it has lasted this long. */
const SETTLE = 1000;
const LONG_WAIT = 60_000;

/** Says, once each, how to send the signals that a run waits for, and that nobody need sit through a long wait. */
export class WaitHints {
  readonly #flags: CommonFlags;
  readonly #run: Run;
  readonly #say: (text: string) => void;
  /** By id, the waits that have not lasted long enough yet. */
  readonly #timers = new Map<string, NodeJS.Timeout>();
  readonly #commands = new Set<string>();
  #toldToLeave = false;
  /** For the run's tenant, which is known only once a worker has begun the run. */
  #report?: Promise<Report | undefined>;

  constructor(flags: CommonFlags, run: Run, say: (text: string) => void) {
    this.#flags = flags;
    this.#run = run;
    this.#say = say;
  }

  event(event: RunEvent): void {
    if (event.type === 'wait-ended') this.#drop(event.waitId);
    else if (event.type === 'wait-started') {
      const { wait } = event;
      this.#drop(wait.id);
      this.#timers.set(
        wait.id,
        setTimeout(() => void this.#hint(wait), SETTLE),
      );
    } else if (endsTask(event)) {
      for (const id of this.#timers.keys()) if (taskIdsIn(id).includes(event.task)) this.#drop(id);
    }
  }

  stop(): void {
    for (const id of this.#timers.keys()) this.#drop(id);
  }

  #drop(id: string): void {
    clearTimeout(this.#timers.get(id));
    this.#timers.delete(id);
  }

  async #hint(wait: WaitReport): Promise<void> {
    // A hint is not worth an error, and the events tell of a lost connection.
    this.#report ??= this.#run.report().catch(() => undefined);
    const report = await this.#report;
    if (!this.#timers.delete(wait.id) || !report) return;
    const commands = signalCommands(this.#flags, report, wait).filter((one) => !this.#commands.has(one));
    if (commands.length > 0 && this.#commands.size < MOST_COMMANDS) {
      for (const command of commands) this.#commands.add(command);
      this.#say(indent(howToSignal(commands)));
    }
    const long = wait.until ? wait.until.getTime() - Date.now() > LONG_WAIT : wait.kind === 'signal';
    if (!long || this.#toldToLeave) return;
    this.#toldToLeave = true;
    this.#say(indent('Ctrl-C leaves the run waiting on the server. It needs a worker only to go on.'));
  }
}
