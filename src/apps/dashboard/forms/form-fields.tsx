import type { VNode } from 'preact';
import { FieldView } from './field-view.tsx';
import type { Form } from './use-form.ts';

/** All of a form's fields. `label` names them as a whole. */
export function FormFields({ form, label, bare = true }: { form: Form; label: string; bare?: boolean }): VNode {
  const { field, path, problems, change } = form;
  return <FieldView field={field} label={label} bare={bare} path={path} problems={problems} onChange={change} />;
}
