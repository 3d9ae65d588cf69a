import { setCurrentDetails, upsertMemo, workflowInfo } from '@temporalio/workflow';
import { describeWaits } from './details.ts';
import { STATUS_MEMO } from './protocol/names.ts';
import type { Progress } from './steps/progress.ts';
import { liveStatus } from './steps/waits.ts';

/** What a run shows of itself to the Web UI and to listings. */
export class Status {
  readonly #progress: Progress;
  /** Why tasks wait for a deploy, with how many wait for each reason. */
  readonly #stalls = new Map<string, number>();
  #ignored?: string;

  constructor(progress: Progress) {
    this.#progress = progress;
  }

  show(): void {
    const { workflowId, namespace, memo } = workflowInfo();
    const notes = [...this.#stalls.keys(), ...(this.#ignored ? [this.#ignored] : [])];
    setCurrentDetails(describeWaits(this.#progress, { workflowId, namespace }, notes));
    const status = liveStatus(this.#progress);
    if (memo?.[STATUS_MEMO] !== status) upsertMemo({ [STATUS_MEMO]: status });
  }

  /** Shows `reason` for as long as `wait` lasts. */
  async stalled<T>(reason: string, wait: () => Promise<T>): Promise<T> {
    this.#countStall(reason, 1);
    try {
      return await wait();
    } finally {
      this.#countStall(reason, -1);
    }
  }

  /** A signal has no caller to be refused to. */
  ignoredSignal(reason: string): void {
    this.#ignored = `The latest refused signal: ${reason}`;
    this.show();
  }

  #countStall(reason: string, change: number): void {
    const count = (this.#stalls.get(reason) ?? 0) + change;
    if (count > 0) this.#stalls.set(reason, count);
    else this.#stalls.delete(reason);
    this.show();
  }
}
