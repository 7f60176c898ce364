import { Page } from '../../ui/index.ts';

export default function Nginx() {
  return <Page title="nginx" />;
}
