import { condition } from '@temporalio/workflow';
import { bytesOf } from '../../base/values/size.ts';
import type { Entry } from '../../core/machine/entries.ts';
import { entriesIn, type LocalBatch } from '../../core/protocol/local-batch.ts';
import type { Limits } from '../../core/size/limits.ts';

/** Under the server's 51,200 events and 50 MiB by enough to end the run in good order. */
const LAST_EVENTS = 42_000;
const LAST_BYTES = 42 * 1024 * 1024;

/** One workflow task's commands travel in one message of at most 4 MB. */
const SCHEDULE_BYTES = 2 * 1024 * 1024;
const MARKER_BYTES = 3 * 1024 * 1024;
const CLOSING_BYTES = 3.5 * 1024 * 1024;
const COMMAND_OVERHEAD = 400;
/** Far above the truth, so that a loop of local nodes lets signals and queries in every 750 steps. */
const MARKER_OVERHEAD = 4096;

/**
 * Counts what this execution puts in its history and in its next message to the server.
 *
 * The server's own counts, `continueAsNewSuggested` among them, know nothing of a workflow task that is still open, and
 * a loop of local activities can keep one open for thousands of steps. These counts depend on the run's entries alone.
 */
export class Meter {
  #events = 0;
  #bytes = 0;
  /** Bytes of commands made, and how many of those the server is known to have. */
  #sent = 0;
  #flushed = 0;
  #reserved = 0;
  #flushing?: Promise<void>;
  /** Set when the run is too large to carry over without a blob store, and so uses all of the history it has. */
  stretched = false;

  count(events: number, bytes: number): void {
    this.#events += events;
    this.#bytes += bytes;
  }

  /** Whether it is time to continue as new. `patience` multiplies the limits. */
  isFull({ partEvents, partBytes }: Limits, patience = 1): boolean {
    if (this.stretched) return this.#events > LAST_EVENTS || this.#bytes > LAST_BYTES;
    return this.#events > partEvents * patience || this.#bytes > partBytes * patience;
  }

  eventsLeft({ partEvents }: Limits): number {
    return (this.stretched ? LAST_EVENTS : partEvents) - this.#events;
  }

  /** Makes a command that the server answers, once there is room for it in the message. */
  async remote<T>(bytes: number, command: () => Promise<T>): Promise<T> {
    this.count(6, bytes);
    while (this.#sent > this.#flushed && this.#sent - this.#flushed + bytes > SCHEDULE_BYTES) await this.#flush();
    this.#sent += bytes + COMMAND_OVERHEAD;
    const mark = this.#sent;
    try {
      return await command();
    } finally {
      this.#flushed = Math.max(this.#flushed, mark);
    }
  }

  /**
   * Runs a local activity whose result may take `budget` bytes. Gives `undefined` without running it when the message is
   * full, which only an ordinary activity can mend.
   */
  async local<T extends Entry | LocalBatch>(budget: number, activity: () => Promise<T>): Promise<T | undefined> {
    const fits = (): boolean => this.#sent - this.#flushed + this.#reserved + budget <= MARKER_BYTES;
    while (!fits() && this.#reserved > 0) await condition(() => fits() || this.#reserved === 0);
    if (!fits()) return undefined;
    this.#reserved += budget;
    let bytes = 0;
    let steps = 1;
    try {
      const result = await activity();
      bytes = bytesOf(result);
      // A reader of the history works through each step, however few events hold them.
      if (result) steps = entriesIn(result).length;
      return result;
    } finally {
      this.#reserved -= budget;
      this.#sent += bytes + steps * MARKER_OVERHEAD;
      this.count(steps, bytes);
    }
  }

  /** Makes room for a workflow's last command, which shares its message with the markers before it. */
  async roomToClose(bytes: number): Promise<void> {
    if (this.#sent - this.#flushed + bytes > CLOSING_BYTES) await this.#flush();
  }

  /** Waits for the next workflow task: an earlier command's answer brings one, or else a timer does. */
  #flush(): Promise<void> {
    const mark = this.#sent;
    this.#flushing ??= condition(() => this.#flushed >= mark, 1)
      .then(() => {
        this.#flushed = Math.max(this.#flushed, mark);
        this.count(5, 0);
      })
      .finally(() => {
        this.#flushing = undefined;
      });
    return this.#flushing;
  }
}
