import type { VNode } from 'preact';
import { type ApiError, post } from '../api/request.ts';
import type { GraphInfo, Me } from '../api/shapes.ts';
import type { Field } from '../forms/field.ts';
import { FormFields } from '../forms/form-fields.tsx';
import { jsonField, makeField } from '../forms/make-field.ts';
import { readField } from '../forms/read-field.ts';
import type { Schema } from '../forms/schema.ts';
import { useForm } from '../forms/use-form.ts';
import { go, runHref } from '../shell/route.ts';
import { Notice } from '../ui/notice.tsx';

export function StartForm({ graph, me }: { graph: GraphInfo; me: Me }): VNode {
  const input = useForm(() => makeField(graph.inputSchema));
  const context = useForm(() => contextField(graph.contextSchema ?? {}, me), ['context']);
  const { field } = input;
  const asJson = field.kind === 'typed' && field.as === 'json';

  const switchView = (): void => {
    const read = asJson ? input.check() : readField(field);
    if (read) input.change(asJson ? makeField(graph.inputSchema, read.value) : jsonField(read.value));
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    const [forContext, forInput] = [context.check(), input.check()];
    if (!forInput || !forContext) return;
    const body = { graph: graph.name, input: forInput.value, context: forContext.value };
    input.send(() =>
      post<{ id: string }>('runs', body, input.keyFor(body)).then(
        ({ id }) => go(runHref(id)),
        (error: ApiError) => (error.message.startsWith('The context') ? context.refuse(error) : Promise.reject(error)),
      ),
    );
  };
  return (
    <form ref={input.ref} class="card padded fields" noValidate onSubmit={submit}>
      <div class="card-head">
        <h2>Input</h2>
        <button type="button" class="link" onClick={switchView}>
          {asJson ? 'Edit as a form' : 'Edit as JSON'}
        </button>
      </div>
      {field.kind === 'object' && field.entries?.length === 0 && <p class="faint">This graph takes no input.</p>}
      <FormFields form={input} label="Input" />
      {graph.contextSchema && <FormFields form={context} label="Context" bare={false} />}
      {input.error && <Notice tone="failed">{input.error.message}</Notice>}
      <div class="actions">
        <button type="submit" class="primary" aria-disabled={input.busy}>
          {input.busy ? 'Starting…' : 'Start run'}
        </button>
      </div>
    </form>
  );
}

/** The credentials give some of its keys, and the worker may give any other, so none is insisted on. */
function contextField(root: Schema, me: Me): Field {
  const asked = Object.entries(root.properties ?? {}).filter(([key]) => key === 'admin' || !Object.hasOwn(me, key));
  const required = asked.some(([key]) => root.required?.includes(key));
  const schema = root.properties ? { ...root, properties: Object.fromEntries(asked), required: [] } : root;
  return makeField(schema, undefined, { root, required });
}
