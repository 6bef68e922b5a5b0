"""The two ways into the compiled core: pairs and waves."""
