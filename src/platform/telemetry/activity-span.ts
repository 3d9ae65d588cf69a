import { type Attributes, type Context, context, ROOT_CONTEXT, type Span, SpanKind, trace } from '@opentelemetry/api';
import { errorFromData } from '../../base/errors/error-data.ts';
import type { ErrorSite, PerdureError } from '../../base/errors/perdure-error.ts';
import { deepWellFormed } from '../../base/text.ts';
import type { Served } from '../../core/fit/catalogue.ts';
import type { Entry } from '../../core/machine/entries.ts';
import { traitsOf } from '../../core/protocol/actions.ts';
import { tenantOf } from '../../core/protocol/labels.ts';
import type { Request } from '../../core/protocol/request.ts';
import { fromCarrier, toCarrier } from './carrier.ts';
import { recordFailure, startSpan } from './spans.ts';

/**
 * The span of one attempt at an activity. Only activities make spans, so replay makes none. A run outlives any process,
 * so no span can stay open for it: the span of its first activity stands for it, and its id is kept in the run's data.
 */
export class ActivitySpan {
  readonly #site: ErrorSite;
  readonly #runId: string | undefined;
  #span?: Span;
  #request?: Request;
  /** This is never the active context, which belongs to the code that started the worker. */
  #context: Context = ROOT_CONTEXT;

  constructor(site: ErrorSite, runId: string | undefined) {
    this.#site = site;
    this.#runId = runId;
  }

  /**
   * To be called once user code is sure to run, so that a task that is passed to another worker leaves no span here.
   *
   * @param parentNode The subgraph node that this run is inside.
   */
  open(request: Request, parentNode: Served | undefined): void {
    const parent = fromCarrier(request.data);
    if (request.probe || (request.action === 'finish' && !parent)) return;
    if (parent) this.#context = trace.setSpanContext(ROOT_CONTEXT, parent);
    // A resumed subgraph is not entered again, so its node has no span in the resumed run yet.
    if (parentNode && request.action === 'edit' && request.adopt) {
      const attributes = { 'perdure.graph': parentNode.graph.name, 'perdure.node': parentNode.name };
      this.#start(`${parentNode.graph.name}.${parentNode.name}`, attributes).end();
    }
    this.#request = request;
    this.#span = this.#start(nameOf(this.#site, request), this.#attributes(request));
  }

  /** Runs code with this span as the active one. */
  around<T>(work: () => T): T {
    return context.with(this.#context, work);
  }

  /** Ends the span, and gives the entry, with this span in it if it opens a run or a subgraph. */
  succeed(entry: Entry | undefined): Entry | undefined {
    const [span, request] = [this.#span, this.#request];
    if (!span || !request || !entry) return entry;
    const passed = passOn(entry, span);
    if (entry.kind === 'began') span.setAttributes({ 'perdure.tenant.id': deepWellFormed(tenantOf(entry.context)) });
    if (request.action === 'finish' && request.error) this.fail(errorFromData(request.error));
    else if (entry.kind === 'finished' && entry.recovered) {
      recordFailure(span, errorFromData(entry.recovered.error));
      this.#end(entry.recovered.by === 'skip' ? 'skipped' : 'recovered');
    } else this.#end(entry.kind === 'opened' && entry.wait.kind === 'postponement' ? 'postponed' : 'completed');
    return passed;
  }

  /** @param error None when the task was cancelled. */
  fail(error: PerdureError | undefined): void {
    const failed = error && error.code !== 'CANCELLED';
    if (failed && this.#span) recordFailure(this.#span, error);
    this.#end(failed ? 'failed' : 'cancelled');
  }

  #start(name: string, attributes: Attributes): Span {
    const span = startSpan(name, { kind: SpanKind.CONSUMER, attributes }, this.#context);
    this.#context = trace.setSpan(this.#context, span);
    return span;
  }

  #end(outcome: string): void {
    this.#span?.setAttribute('perdure.outcome', outcome).end();
  }

  #attributes(request: Request): Attributes {
    const { graph, node, step, send, attempt, tenantId } = this.#site;
    return {
      'perdure.graph': graph,
      'perdure.node': traitsOf(request).node && node,
      'perdure.step': step,
      'perdure.send': send,
      'perdure.attempt': attempt,
      'perdure.run.id': this.#runId,
      'perdure.tenant.id': request.action === 'begin' ? tenantOf(request.launch?.context) : tenantId,
    };
  }
}

function nameOf({ graph, node }: ErrorSite, request: Request): string {
  const traits = traitsOf(request);
  const verb = request.action === 'edit' && request.adopt ? 'run' : traits.verb;
  return [verb, traits.node ? `${graph}.${node}` : graph].filter(Boolean).join(' ');
}

/** Only a run whose spans are recorded is asked for a last activity, which tells how it ended. */
function passOn(entry: Entry, span: Span): Entry {
  const carrier = toCarrier(span.spanContext());
  if (!carrier) return entry;
  const ending = span.isRecording() && ({ finishes: true } as const);
  if (entry.kind === 'opened' && entry.wait.kind === 'child')
    return { ...entry, wait: { ...entry.wait, data: carrier } };
  if ((entry.kind !== 'began' && entry.kind !== 'edited') || !entry.adopt) return entry;
  const adopt = { ...entry.adopt, plan: { ...entry.adopt.plan, ...ending } };
  return { ...entry, data: { ...entry.data, ...carrier }, adopt };
}
