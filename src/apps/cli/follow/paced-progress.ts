import type { RunEvent } from '../../../client/internal.ts';
import { count } from '../output/text.ts';
import { Progress } from './progress.ts';

/** So many lines about steps and waits may come at once, and after those one in each interval. */
const BURST = 20;
const INTERVAL = 2000;
const PACED: readonly RunEvent['type'][] = ['step-finished', 'wait-started', 'wait-ended'];

/** Progress that a loop of thousands of steps cannot flood. What it leaves out it counts, and it always shows the latest. */
export class PacedProgress extends Progress {
  /** When the lines that were shown will have been paid for, at one in each interval. */
  #paidAt = 0;
  #behind?: { latest: RunEvent; skipped: number; timer: NodeJS.Timeout };

  override event(event: RunEvent): void {
    if (!PACED.includes(event.type)) super.event(event);
    else if (this.#behind) Object.assign(this.#behind, { latest: event, skipped: this.#behind.skipped + 1 });
    else if (this.#paidAt - Date.now() < BURST * INTERVAL - INTERVAL / 2) {
      this.#paidAt = Math.max(this.#paidAt, Date.now()) + INTERVAL;
      super.event(event);
    } else {
      this.#behind = { latest: event, skipped: 0, timer: setTimeout(() => this.#tick(), INTERVAL).unref() };
    }
  }

  /** Any other line comes after the steps that led to it. */
  override line(text: string): void {
    this.#catchUp();
    super.line(text);
  }

  #tick(): void {
    this.#paidAt += INTERVAL;
    this.#catchUp();
  }

  #catchUp(): void {
    if (!this.#behind) return;
    const { latest, skipped, timer } = this.#behind;
    this.#behind = undefined;
    clearTimeout(timer);
    if (skipped > 0) super.line(`· … ${count(skipped, 'more line')} about steps and waits`);
    super.event(latest);
  }
}
