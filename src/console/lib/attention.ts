/** One line of the Overview's "Needs attention". */
export interface Attention {
  tone: 'bad' | 'warn';
  title: string;
  detail?: string;
  /** The console's page that deals with it, such as `/breakers`. */
  href?: string;
}
