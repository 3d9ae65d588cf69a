import { setCurrentDetails, upsertMemo, upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import type { Machine } from '../../core/machine/machine.ts';
import {
  type RunMemo,
  runMemo,
  STATUS_ATTRIBUTE,
  TENANT_ATTRIBUTE,
  tenantAttributes,
  tenantOf,
} from '../../core/protocol/labels.ts';
import { type LiveStatus, liveStatus } from '../../core/views/run-status.ts';
import { isFull } from '../../core/waits/inbox.ts';
import { describeWaits } from './details.ts';

/** What a run shows of itself to the Web UI and to listings. */
export class Status {
  readonly #machine: Machine;
  /** Set where it is not this execution's own start, which is all that the server's index has. */
  readonly #startedAt?: number;
  /** Why tasks wait for a deploy, with how many wait for each reason. */
  readonly #stalls = new Map<string, number>();
  readonly #onShown: (status: LiveStatus) => void;
  #ignored?: string;

  constructor(machine: Machine, startedAt: number | undefined, onShown: (status: LiveStatus) => void) {
    this.#onShown = onShown;
    this.#machine = machine;
    this.#startedAt = startedAt;
  }

  /** Whether a task that finishes can change what is shown. */
  get hasWaits(): boolean {
    return Object.values(this.#machine.progress.waits).some(({ kind }) => kind !== 'postponement');
  }

  show(): void {
    const { workflowId, namespace } = workflowInfo();
    const notes = [...this.#stalls.keys(), ...(this.#ignored ? [this.#ignored] : [])];
    setCurrentDetails(describeWaits(this.#machine.progress, { workflowId, namespace }, notes));
    const status = liveStatus(this.#machine);
    this.#label(status);
    this.#onShown(status);
  }

  /** Each change costs an event, so only what differs is set. A run with no status attribute is running. */
  #label(status: LiveStatus): void {
    const { memo, typedSearchAttributes } = workflowInfo();
    const { context, limits, inbox } = this.#machine.progress;
    const tenant = tenantOf(context);
    const wanted: RunMemo = runMemo(tenant, status);
    if (this.#startedAt !== undefined) wanted.perdureStartedAt = this.#startedAt;
    if (isFull(inbox, 0.5) || memo?.perdureFilling) wanted.perdureFilling = isFull(inbox, 0.5);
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

  endsCancelled(): void {
    upsertMemo({ perdureCancelled: true } satisfies Partial<RunMemo>);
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
