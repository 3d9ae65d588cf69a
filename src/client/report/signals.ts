import { type KeptSignal, MOST_KEPT, refOf } from '../../core/waits/inbox.ts';
import { refusedBefore } from '../../core/waits/journal.ts';
import type { SignalReport } from '../../graph/report.ts';
import type { Fact } from '../history/facts.ts';
import type { Replica } from '../history/replica.ts';
import type { Session } from '../session.ts';
import { shown } from './steps.ts';

/** What has become of each of a run's signals, over its executions. */
export class SignalLedger {
  readonly #session: Session;
  /** By the signal's ref, and by the id of the wait that took it. */
  readonly #rows = new Map<string, SignalReport>();
  readonly #taken = new Map<string, SignalReport>();

  constructor(session: Session) {
    this.#session = session;
  }

  list(ended: boolean): SignalReport[] {
    return [...this.#rows.values()].map((row) =>
      ended && row.status === 'kept' ? { ...row, status: 'unclaimed' } : row,
    );
  }

  /** To be called as an execution begins. A fork has the signals that were kept at its checkpoint. */
  async begin({ progress }: Replica): Promise<void> {
    for (const signal of progress.inbox?.kept ?? []) if (!this.#rows.has(refOf(signal))) await this.#add(signal);
  }

  /** To be called once the replica has taken a fact. */
  async follow(fact: Fact, { machine, events }: Replica): Promise<void> {
    if (fact.is !== 'entry') return;
    const { signal, fate } = machine.arrival ?? {};
    if (signal && fate === 'kept') await this.#add(signal);
    if (signal && fate === 'no room') {
      const reason = `The run already kept as many signals as it may (${MOST_KEPT}, or 1 MiB).`;
      Object.assign(await this.#add(signal), { status: 'refused', reason });
    }
    const { entry } = fact;
    const taken = entry.kind === 'resolved' && entry.resolution.kind === 'signal' && entry.resolution.signal;
    const row = taken && this.#rows.get(refOf(taken));
    if (row && !machine.progress.inbox?.kept.some((kept) => refOf(kept) === refOf(taken))) {
      this.#taken.set(entry.id, Object.assign(row, { status: 'taken', waitId: entry.id }));
    }
    for (const { type, wait } of events) {
      const refused = type === 'opened' && this.#taken.get(refusedBefore(wait.id) ?? '');
      if (refused) Object.assign(refused, { status: 'refused', reason: wait.refusal });
    }
  }

  async #add(signal: KeptSignal): Promise<SignalReport> {
    const { name, id, key, data, at } = signal;
    const row = {
      name,
      id,
      key,
      data: await shown(this.#session, data),
      status: 'kept',
      receivedAt: new Date(at),
    } as const;
    this.#rows.set(refOf(signal), row);
    return row;
  }
}
