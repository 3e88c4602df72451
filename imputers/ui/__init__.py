"""The Streamlit side: the router and the widgets that pages share."""
