import { setCurrentDetails, upsertMemo, upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import type { Progress } from '../../core/machine/progress.ts';
import {
  type RunMemo,
  runMemo,
  STATUS_ATTRIBUTE,
  TENANT_ATTRIBUTE,
  tenantAttributes,
  tenantOf,
} from '../../core/protocol/labels.ts';
import { liveStatus } from '../../core/waits/wait.ts';
import { describeWaits } from './details.ts';

/** What a run shows of itself to the Web UI and to listings. */
export class Status {
  readonly #progress: Progress;
  /** Set where it is not this execution's own start, which is all that the server's index has. */
  readonly #startedAt?: number;
  /** Why tasks wait for a deploy, with how many wait for each reason. */
  readonly #stalls = new Map<string, number>();
  #ignored?: string;

  constructor(progress: Progress, startedAt: number | undefined) {
    this.#progress = progress;
    this.#startedAt = startedAt;
  }

  show(): void {
    const { workflowId, namespace } = workflowInfo();
    const notes = [...this.#stalls.keys(), ...(this.#ignored ? [this.#ignored] : [])];
    setCurrentDetails(describeWaits(this.#progress, { workflowId, namespace }, notes));
    this.#label();
  }

  /** Each change costs an event, so only what differs is set. A run with no status attribute is running. */
  #label(): void {
    const { memo, typedSearchAttributes } = workflowInfo();
    const { context, limits } = this.#progress;
    const tenant = tenantOf(context);
    const status = liveStatus(this.#progress);
    const wanted: RunMemo = runMemo(tenant, status);
    if (this.#startedAt !== undefined) wanted.perdureStartedAt = this.#startedAt;
    if (Object.entries(wanted).some(([key, value]) => memo?.[key] !== value)) upsertMemo(wanted);
    if (!limits.searchAttributes) return;
    const changed = [
      ...tenantAttributes(tenant, typedSearchAttributes.get(TENANT_ATTRIBUTE) !== tenant),
      ...((typedSearchAttributes.get(STATUS_ATTRIBUTE) ?? 'running') === status
        ? []
        : [{ key: STATUS_ATTRIBUTE, value: status }]),
    ];
    if (changed.length > 0) upsertSearchAttributes(changed);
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
